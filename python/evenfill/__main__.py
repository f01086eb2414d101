"""`python -m evenfill`."""

from evenfill._cli import main

if __name__ == "__main__":
    main()
