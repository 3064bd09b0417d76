dnl Optional: the Makefile works alone. This finds the tools and writes build/config.mk.
AC_PREREQ([2.69])
AC_INIT([ctxz], m4_esyscmd_s([sed -n 's/^.define CTXZ_VERSION "\(.*\)"/\1/p' include/ctxz.h]))
AC_CONFIG_SRCDIR([include/ctxz.h])
AS_IF([test ! -f include/ctxz.h],
      [AC_MSG_ERROR([run configure in the source directory; make BUILD=DIR builds elsewhere])])

AC_ARG_ENABLE([simd], [AS_HELP_STRING([--disable-simd], [leave out the vector builds of the models])])
AC_ARG_ENABLE([developer], [AS_HELP_STRING([--enable-developer], [more warnings, as errors])])

dnl Flags that are not given here are left to make, which takes them from its own environment.
ctxz_given=
for ctxz_name in CFLAGS CPPFLAGS LDFLAGS; do
    AS_VAR_SET_IF([$ctxz_name], [ctxz_given="$ctxz_given $ctxz_name"])
done

AC_PROG_CC
AC_ARG_VAR([AR], [archiver])
AC_CHECK_TOOL([AR], [ar])
AS_IF([test -z "$AR"], [AC_MSG_ERROR([ar is missing; install binutils])])

AC_MSG_CHECKING([whether $CC compiles C11])
given_cflags=$CFLAGS
CFLAGS="-std=c11 $CFLAGS"
AC_COMPILE_IFELSE([AC_LANG_PROGRAM([[#include <stdatomic.h>]], [[_Static_assert(1, "");]])],
                  [AC_MSG_RESULT([yes])],
                  [AC_MSG_RESULT([no])
                   AC_MSG_ERROR([ctxz needs a C11 compiler])])
CFLAGS=$given_cflags

dnl Directories refer to each other as ${name}, which make reads too. All follow PREFIX, so
dnl `make install PREFIX=DIR` still works.
AC_CONFIG_COMMANDS_PRE([
mkdir -p build
cat >build/config.mk <<END
# Written by ./configure.
CC = $CC
AR = $AR
PREFIX = $prefix
prefix = \$(PREFIX)
exec_prefix = $exec_prefix
datarootdir = $datarootdir
datadir = $datadir
PACKAGE_TARNAME = $PACKAGE_TARNAME
BINDIR = $bindir
LIBDIR = $libdir
INCLUDEDIR = $includedir
DATADIR = $datadir
MANDIR = $mandir
DOCDIR = $docdir
END
for ctxz_name in $ctxz_given; do
    AS_VAR_COPY([ctxz_value], [$ctxz_name])
    AS_ECHO(["$ctxz_name = $ctxz_value"]) >>build/config.mk
done
AS_IF([test "$enable_simd" = no], [echo 'NO_SIMD = 1' >>build/config.mk])
AS_IF([test "$enable_developer" = yes], [echo 'DEVELOPER = 1' >>build/config.mk])
AC_MSG_NOTICE([wrote build/config.mk])
])
AC_OUTPUT
