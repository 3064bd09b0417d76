/* Classes of bytes, and choices among values that need no branch. */
#ifndef CTXZ_MODEL_BYTE_CLASS_H
#define CTXZ_MODEL_BYTE_CLASS_H

#include "coder/base.h"

typedef enum byte_class {
    CLASS_LOWER,
    CLASS_UPPER,
    CLASS_HIGH, /* 0x80 and above, as in UTF-8 */
    CLASS_DIGIT,
    CLASS_SPACE,
    CLASS_LINE,
    CLASS_PUNCTUATION,
    CLASS_CONTROL,
    CLASS_COUNT
} byte_class;

/* clang-format off */
static const uint8_t byte_classes[256] = {
    7, 7, 7, 7, 7, 7, 7, 7, 7, 4, 5, 7, 7, 5, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7,
/*     !  "  #  $  %  &  '  (  )  *  +  ,  -  .  /  0  1  2  3  4  5  6  7  8  9  :  ;  <  =  >  ? */
    4, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 6, 6, 6, 6, 6, 6,
/*  @  A  B  C  D  E  F  G  H  I  J  K  L  M  N  O  P  Q  R  S  T  U  V  W  X  Y  Z  [  \  ]  ^  _ */
    6, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 6, 6, 6, 6, 6,
/*  `  a  b  c  d  e  f  g  h  i  j  k  l  m  n  o  p  q  r  s  t  u  v  w  x  y  z  {  |  }  ~    */
    6, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 6, 6, 6, 6, 7,
    2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2,
    2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2,
    2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2,
    2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2,
};
/* clang-format on */

/* All ones if the condition holds. Masks keep out branches that the data would decide. */
CTXZ_INLINE uint32_t mask_if(bool condition)
{
    return -(uint32_t)condition;
}

/* A choice that the data decides. Hiding the values keeps a compiler from making it a branch. */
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
