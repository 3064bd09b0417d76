/* Classes of bytes, and choices among values that need no branch. */
#ifndef CTXZ_MODEL_BYTE_CLASS_H
#define CTXZ_MODEL_BYTE_CLASS_H

#include "coder/base.h"

typedef enum byte_class {
    CLASS_LOWER,
    CLASS_UPPER,
    CLASS_HIGH, /* 0x80 and above, as in UTF-8 */
    CLASS_DIGIT,
    CLASS_SPACE, /* space and tab */
    CLASS_LINE,  /* line feed and carriage return */
    CLASS_PUNCTUATION,
    CLASS_CONTROL,
    CLASS_COUNT
} byte_class;

/* clang-format off */
#define L CLASS_LOWER
#define U CLASS_UPPER
#define H CLASS_HIGH
#define D CLASS_DIGIT
#define S CLASS_SPACE
#define N CLASS_LINE
#define P CLASS_PUNCTUATION
#define C CLASS_CONTROL
static const uint8_t byte_classes[256] = {
    C, C, C, C, C, C, C, C, C, S, N, C, C, N, C, C, C, C, C, C, C, C, C, C, C, C, C, C, C, C, C, C,
/*     !  "  #  $  %  &  '  (  )  *  +  ,  -  .  /  0  1  2  3  4  5  6  7  8  9  :  ;  <  =  >  ? */
    S, P, P, P, P, P, P, P, P, P, P, P, P, P, P, P, D, D, D, D, D, D, D, D, D, D, P, P, P, P, P, P,
/*  @  A  B  C  D  E  F  G  H  I  J  K  L  M  N  O  P  Q  R  S  T  U  V  W  X  Y  Z  [  \  ]  ^  _ */
    P, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, P, P, P, P, P,
/*  `  a  b  c  d  e  f  g  h  i  j  k  l  m  n  o  p  q  r  s  t  u  v  w  x  y  z  {  |  }  ~    */
    P, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, L, P, P, P, P, C,
    H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H,
    H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H,
    H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H,
    H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H, H,
};
#undef L
#undef U
#undef H
#undef D
#undef S
#undef N
#undef P
#undef C
/* clang-format on */

/* All ones if the condition holds, else zero. A mask replaces an unpredictable branch. */
CTXZ_INLINE uint32_t mask_if(bool condition)
{
    return -(uint32_t)condition;
}

/* A conditional move. The empty asm keeps the compiler from turning it into a branch. */
CTXZ_INLINE uint32_t select_u32(bool condition, uint32_t if_true, uint32_t if_false)
{
#if CTXZ_EXPAND && (defined(__x86_64__) || defined(__aarch64__))
    __asm__("" : "+r"(if_true), "+r"(if_false));
#endif
    return condition ? if_true : if_false;
}

CTXZ_INLINE bool is_digit(unsigned byte)
{
    return byte - '0' <= 9;
}

#endif
