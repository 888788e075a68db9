; Patches an immediate operand on every turn of a hot loop, as many 6502 games do.
ROUNDS = SIZE
        .include "rounds.inc"

        .code
round:  ldx #0
        ldy #16
loop:   txa
        eor rounds
        sta patch+1
        lda sum
        asl
patch:  adc #0
        sta sum
        tya
        adc sum+1
        eor sum
        sta sum+1
        inx
        bne loop
        dey
        bne loop
        rts
