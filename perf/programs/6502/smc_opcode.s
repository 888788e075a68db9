; Rewrites two opcodes on every turn of a hot loop. One is chosen from four by the data. The other
; alternates between INY and DEY, as a line-drawing routine's step does.
ROUNDS = SIZE
        .include "rounds.inc"
INY_OPCODE = $c8
DEY_OPCODE = $88

        .rodata
operations:
        .byte $65, $45, $e5, $05        ; ADC, EOR, SBC and ORA, on the zero page
        .zeropage
passes: .res 1

        .code
round:  lda #8
        sta passes
        ldx #0
        ldy rounds
loop:   sty saved+1
        lda sum+1
        lsr
        and #3
        tay
        lda operations,y
        sta combine
saved:  ldy #0
        lda stride
        eor #INY_OPCODE ^ DEY_OPCODE
        sta stride
        txa
combine:
        adc sum
        rol
        sta sum
stride: iny
        tya
        adc sum+1
        eor sum
        sta sum+1
        inx
        bne loop
        dec passes
        bne loop
        rts
