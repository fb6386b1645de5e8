"""`python -m vasctracer` is the `vasctracer` command."""

from vasctracer.cli import main

if __name__ == "__main__":
    main()
