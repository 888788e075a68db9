; Draws sprites as games do: the addresses and the colour in the inner loop are patched operands,
; which change for every row.
ROUNDS = SIZE
        .include "rounds.inc"
SPRITES = 12
WIDTH = 8
HEIGHT = 8
STRIDE = 40

        .bss
screen: .res 1024
        .data
column: .byte 0, 3, 7, 11, 13, 17, 19, 23, 29, 31, 5, 9
row:    .byte 0, 9, 2, 11, 4, 13, 6, 15, 8, 1, 10, 3
        .rodata
shapes: .repeat 256, n
        .byte <(n * n * 7 / 3 + n)
        .endrepeat
row_low:
        .repeat 16, n
        .byte <(screen + n * STRIDE)
        .endrepeat
row_high:
        .repeat 16, n
        .byte >(screen + n * STRIDE)
        .endrepeat
        .zeropage
lines:  .res 1

        .code
round:  jsr frame
        jsr frame
        jsr frame               ; and a fourth, by falling through

frame:  ldx #SPRITES-1
@next:  jsr move
        jsr draw
        dex
        bpl @next

        lda #>screen            ; sum the screen, a page at a time
        sta @read+2
        ldx #4
        ldy #0
@read:  lda screen,y
        clc
        adc sum
        sta sum
        adc sum+1
        sta sum+1
        iny
        bne @read
        inc @read+2
        dex
        bne @read
        rts

move:   txa
        sec
        adc column,x
        and #31
        sta column,x
        lda sum
        and #3
        adc row,x
        and #15
        sta row,x
        rts

draw:   txa
        asl
        asl
        asl
        asl
        adc #<shapes
        sta @shape+1
        lda #>shapes
        adc #0
        sta @shape+2
        ldy row,x
        lda row_low,y
        adc column,x
        sta @under+1
        sta @put+1
        lda row_high,y
        adc #0
        sta @under+2
        sta @put+2
        lda #HEIGHT
        sta lines
@line:  lda lines
        eor rounds
        sta @tint+1
        ldy #WIDTH-1
@shape: lda $ffff,y
        beq @clear
@tint:  ora #0
@under: eor $ffff,y
@put:   sta $ffff,y
@clear: dey
        bpl @shape
        lda @shape+1
        clc
        adc #WIDTH
        sta @shape+1
        bcc @down
        inc @shape+2
@down:  lda @put+1
        clc
        adc #STRIDE
        sta @under+1
        sta @put+1
        bcc @done
        inc @under+2
        inc @put+2
@done:  dec lines
        bne @line
        rts
