from pyhal.cli import main

main()
