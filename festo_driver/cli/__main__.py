from festo_driver.cli.main import main

main()
