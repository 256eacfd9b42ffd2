from snb._cli import main

raise SystemExit(main())
