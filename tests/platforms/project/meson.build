# Uses the amalgamation if there is a copy in vendor/, and otherwise the installed library.
project('example', 'c')

if import('fs').exists('vendor/ctxz.c')
  ctxz = declare_dependency(link_with: static_library('ctxz', 'vendor/ctxz.c'),
                            include_directories: 'vendor')
else
  ctxz = dependency('ctxz', version: '>=1.1')
endif

executable('example', 'main.c', dependencies: ctxz)
