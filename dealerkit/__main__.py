import sys

from dealerkit.cli.main import main

sys.exit(main())
