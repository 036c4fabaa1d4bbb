"""`python -m tsf_ros.nodes.demo` starts the demo."""

import sys

from tsf_ros.demo.flight import main

if __name__ == "__main__":
    sys.exit(main())
