; The assembly programs' `main`. It calls `round` as often as the size says, and prints `sum`.
        .export _main
        .import _write, pushax

        .zeropage
sum:    .res 2
rounds: .res 2

        .data
text:   .byte "0000", 10
digits: .byte "0123456789ABCDEF"

        .code
_main:  lda #0
        sta sum
        sta sum+1
        sta rounds
        sta rounds+1
@again: jsr round
        inc rounds
        bne @test
        inc rounds+1
@test:  lda rounds
        cmp #<ROUNDS
        lda rounds+1
        sbc #>ROUNDS
        bcc @again
        ldy #0
        lda sum+1
        jsr hex
        lda sum
        jsr hex
        lda #1
        ldx #0
        jsr pushax
        lda #<text
        ldx #>text
        jsr pushax
        lda #5
        ldx #0
        jsr _write
        lda #0
        tax
        rts

hex:    pha
        lsr
        lsr
        lsr
        lsr
        jsr @digit
        pla
        and #15
@digit: tax
        lda digits,x
        sta text,y
        iny
        rts
