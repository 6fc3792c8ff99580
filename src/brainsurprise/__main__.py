"""``python -m brainsurprise``."""

import sys

from brainsurprise.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
