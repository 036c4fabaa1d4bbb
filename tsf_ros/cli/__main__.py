import sys

from tsf_ros.cli.main import main

sys.exit(main())
