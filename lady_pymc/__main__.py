"""`python -m lady_pymc` is the `lady` command."""

from lady_pymc.cli import main

if __name__ == "__main__":
    main()
