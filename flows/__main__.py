import sys

from incerta.__main__ import main

sys.exit(main())
