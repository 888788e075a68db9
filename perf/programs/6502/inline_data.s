; Data beside code. Each routine keeps its variables straight after its RTS, strings follow the JSR
; that takes them, and commands are dispatched by pushing an address and returning to it.
ROUNDS = SIZE
        .include "rounds.inc"

        .zeropage
cursor: .res 2

        .code
round:  lda #160
        sta left
@next:  jsr random
        and #3
        jsr dispatch
        dec left
        bne @next
        rts
left:   .byte 0

dispatch:
        tax
        lda @high,x
        pha
        lda @low,x
        pha
        rts
@low:   .lobytes greet-1, square-1, count-1, reverse-1
@high:  .hibytes greet-1, square-1, count-1, reverse-1

random: lda state+1
        lsr
        lda state
        ror
        eor state+1
        sta state+1
        ror
        eor state
        sta state
        eor state+1
        sta state+1
        rts
state:  .word 1

greet:  jsr say
        .byte "You are in a maze of passages.", 0
        lda sum
        bmi @done
        jsr say
        .byte "It is dark.", 0
@done:  rts

square: jsr random
        sta factor
        sta product
        lda #0
        ldx #8
        lsr product
@bit:   bcc @shift
        clc
        adc factor
@shift: ror
        ror product
        dex
        bne @bit
        jsr put
        lda product
        jmp put
factor: .byte 0
product:
        .byte 0

count:  ldx #3
@carry: inc score,x
        lda score,x
        cmp #'9'+1
        bcc @show
        lda #'0'
        sta score,x
        dex
        bpl @carry
@show:  jsr say
        .byte "Score: "
score:  .byte "0000", 0
        rts

reverse:
        ldy #15
@byte:  lda line,y
        jsr put
        dey
        bpl @byte
        rts

; Puts the string that follows the call, and returns to the byte after it.
say:    pla
        sta cursor
        pla
        sta cursor+1
        ldy #0
@byte:  inc cursor
        bne @read
        inc cursor+1
@read:  lda (cursor),y
        beq @done
        jsr put
        jmp @byte
@done:  lda cursor+1
        pha
        lda cursor
        pha
        rts

put:    ldx column
        sta line,x
        asl sum
        adc sum
        sta sum
        adc sum+1
        sta sum+1
        inx
        txa
        and #15
        sta column
        rts
column: .byte 0
line:   .res 16
