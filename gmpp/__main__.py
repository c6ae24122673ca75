from gmpp.cli import main

raise SystemExit(main())
