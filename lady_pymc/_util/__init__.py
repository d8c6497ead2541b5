"""What every layer needs: types, checks of arguments, the memory guard, wording and safe writing."""
