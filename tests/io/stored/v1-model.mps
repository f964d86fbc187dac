NAME MODEL
OBJSENSE
    MAX
ROWS
 N  OBJ
 L  ﻿r
 G  cap2020–2030
 L  ≥
 E   r​
 L  a≤b
 E  _r
 L  r~upper
 E  r
COLUMNS
    ﻿x  OBJ  -0.0
    ﻿x  ≥  1.4
    ﻿x   r​  -0.5
    ﻿x  a≤b  0.2
    ﻿x  r  -0.4
    MARKER  'MARKER'  'INTORG'
    x  OBJ  -0.5
    x   r​  0.3
    x  _r  -2.3
    MARKER  'MARKER'  'INTEND'
    X  OBJ  -0.6
    X  a≤b  -1.2
    X  r~upper  -0.9
    MARKER  'MARKER'  'INTORG'
    x/2  OBJ  -0.9
    x/2  cap2020–2030  1.9
    x/2  a≤b  -1.7
    x/2  r  0.6
    x²  OBJ  -0.9
    x²  cap2020–2030  -0.3
    x²  ≥  -0.2
    x²   r​  -1.2
    x²  _r  -1.3
    x²  r  1.7
    MARKER  'MARKER'  'INTEND'
    x,  OBJ  -0.9
    x,   r​  0.4
    x,  _r  -1.0
    x,  r~upper  -0.2
    x;  OBJ  -0.7
    x;   r​  -1.0
    x;  r~upper  -0.6
    x.  OBJ  -0.0
    x.  cap2020–2030  -0.9
    x.  ≥  0.6
    MARKER  'MARKER'  'INTORG'
    ×x  OBJ  -0.9
    ×x  r~upper  -1.3
    MARKER  'MARKER'  'INTEND'
    (x  OBJ  0.7
    (x  ﻿r  3.3
    (x  r~upper  0.5
    y)  OBJ  0.5
    y)  cap2020–2030  0.6
    y)   r​  -1.7
    y)  r~upper  0.9
    y)  r  1.1
    (x)  _r  0.8
    cap2020–2030  OBJ  0.1
    cap2020–2030  a≤b  -0.8
    –  OBJ  -0.0
    –  a≤b  0.1
    –  _r  1.8
    ≤  OBJ  -0.0
    ≤  ﻿r  -1.1
    ≤  cap2020–2030  1.0
    MARKER  'MARKER'  'INTORG'
    x≤5  OBJ  0.6
    x≤5  _r  1.4
    x≤5  r  -0.1
    MARKER  'MARKER'  'INTEND'
    a b  OBJ  -0.3
    a b  r~upper  -0.5
    MARKER  'MARKER'  'INTORG'
    x​  OBJ  -0.6
    x​  _r  -0.2
    x​  r~upper  0.1
    x​  r  -0.6
    　x  OBJ  -1.3
    　x  r~upper  -0.8
    MARKER  'MARKER'  'INTEND'
    _cash  OBJ  -1.2
    _cash  cap2020–2030  -0.4
    _cash  ≥  -0.9
    _cash   r​  1.4
    _cash  r~upper  -0.5
    MARKER  'MARKER'  'INTORG'
    plant-1  OBJ  -0.0
    MARKER  'MARKER'  'INTEND'
    Constant  OBJ  -0.0
    Constant  a≤b  -0.3
    _µ  OBJ  0.6
    _µ  ﻿r  0.5
    _µ  ≥  -2.2
    _µ  a≤b  -0.6
    _µ  _r  -0.5
    _µ  r~upper  0.9
    _µ  r  -0.4
RHS
    RHS  OBJ  -2.5
    RHS  ﻿r  1e+30
    RHS  cap2020–2030  4.1
    RHS  ≥  1e+30
    RHS   r​  1.1
    RHS  a≤b  -2.1
    RHS  _r  6.9
    RHS  r~upper  1.8
    RHS  r  0.6
RANGES
    RNG  cap2020–2030  0.7000000000000002
    RNG  a≤b  1.1
BOUNDS
 FR BND  ﻿x
 LO BND  x  -2.8
 PL BND  x
 LO BND  X  -1.6
 UP BND  X  -0.7
 LO BND  x/2  0.8
 PL BND  x/2
 LO BND  x²  -1.1
 PL BND  x²
 LO BND  x,  -1.2
 LO BND  x;  -1.6
 FX BND  x.  0.6
 LO BND  ×x  -0.4
 UP BND  ×x  0.8
 MI BND  (x
 UP BND  (x  -1.1
 FX BND  y)  0.7
 LO BND  (x)  -0.7
 UP BND  (x)  1.0
 MI BND  cap2020–2030
 UP BND  cap2020–2030  1.1
 LO BND  –  -1.0
 UP BND  –  -0.4
 FX BND  ≤  1.7
 MI BND  x≤5
 UP BND  x≤5  0.7
 FX BND  a b  -0.1
 LO BND  x​  -1.2
 PL BND  x​
 LO BND  　x  -0.8
 PL BND  　x
 LO BND  _cash  0.8
 FX BND  plant-1  -0.3
 FX BND  Constant  1.0
 FX BND  _µ  0.6
ENDATA
