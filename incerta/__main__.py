"""The `incerta` command."""

import sys

from incerta._layers import take_names


def main() -> int:
    take_names()
    from flows import cli

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
