Divides pseudo random bytes by seven; counts out each quotient along the tape;
and writes one byte of checksum for each turn of the outermost loop

Cells 0 to 2 are loop counters; 3 the random byte; 4 spare; 5 the dividend; 6 a countdown;
7 and 8 the test for zero; 9 the quotient; 10 the checksum; 11 zero; the trail starts at 12

SIZE[>SIZE[>SIZE[
    >[->+++++<]>+[-<+>>+<]              the next random byte; copied to the dividend
    >>+++++++<
    [->-                                count down from seven
        >+<[>-]>[-<+++++++>>>+<]<<      at zero start again and raise the quotient
    <]
    >[->>>>+<<<<]                       what is left of the countdown joins the checksum
    >>>[->>>[>]+[<]<<]                  lay a trail as long as the quotient
    >>>[>]<[-<[<]<+>>[>]<]              carry it back to the checksum a cell at a time
    <<<<<<<<<-
]>+<<-]>>>>>>>>>.<<<<<<<<<<-]
