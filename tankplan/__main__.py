from tankplan.cli import main

main()
