"""`python -m hctoolkit` is the `hctoolkit` command."""

from hctoolkit.cli import main

if __name__ == "__main__":
    main()
