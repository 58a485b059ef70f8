#!/usr/bin/env python3
from pso_portal.cli import main

if __name__ == "__main__":
    main()
