# gnuplot -c chart.gp DATA SVG TITLE SIZE_UNIT
#
# Draws a row for each codec across three panels: size, speed and memory. DATA has a line for each
# codec, with these columns between tabs. Speeds are in MB/s, and memory is in KiB.
NAME = 1; IS_OURS = 2; SIZE = 3; ENCODE = 4; DECODE = 5; ENCODER = 6; DECODER = 7

data = ARG1
set datafile separator tab
stats data using SIZE nooutput
rows = STATS_records

WIDTH = 960; ROW_HEIGHT = 19; TOP = 76; BOTTOM = 68
height = TOP + rows * ROW_HEIGHT + BOTTOM
colour(is_ours) = is_ours == 1 ? 0xc2330f : 0x4d555e

# A background of its own keeps the chart legible on a dark page.
set terminal svg size WIDTH, height font "Helvetica,13" noenhanced background "white"
set output ARG2
set multiplot
set label 1 ARG3 at screen 0.015, 1 - 24.0 / height font ",18"
set label 2 "ctxz is red, and its peers are grey" at screen 0.98, 1 - 24.0 / height right
set tmargin at screen 1 - 1.0 * TOP / height
set bmargin at screen 1.0 * BOTTOM / height
set yrange [rows - 0.5 : -0.5]
set border 1
set tics nomirror scale 0
set grid xtics ytics linetype 1 linecolor "#e4e7eb"

set lmargin at screen 0.23
set rmargin at screen 0.44
set xrange [0 : 1.25 * STATS_max]
set xtics STATS_max < 3 ? 0.5 : 1
set xlabel "size, ".ARG4
set style fill solid noborder
plot data using (column(SIZE) / 2):0:(column(SIZE) / 2):(0.3):(colour(column(IS_OURS))):ytic(NAME) \
         with boxxyerror linecolor rgb variable notitle, \
     data using SIZE:0:(sprintf("%.2f", column(SIZE))) with labels left offset 0.3, 0 notitle

# The other panels have a filled point for encoding and a hollow one for decoding.
unset for [i = 1:2] label i
set ytics 1 format ""
set logscale x
pair = 'data using first:0:(colour(column(IS_OURS))) \
            with points pointtype 7 pointsize 0.55 linecolor rgb variable notitle, \
        data using second:0:(colour(column(IS_OURS))) \
            with points pointtype 6 pointsize 1 linecolor rgb variable notitle, \
        keyentry with points pointtype 7 pointsize 0.55 linecolor "black" title first_name, \
        keyentry with points pointtype 6 pointsize 1 linecolor "black" title second_name'

set lmargin at screen 0.47
set rmargin at screen 0.71
set key at screen 0.59, 1 - 50.0 / height center top horizontal reverse Left samplen 1
set xrange [0.1 : 2000]
set xtics 10
set xlabel "speed, MB/s"
first = ENCODE; first_name = "encode"; second = DECODE; second_name = "decode"
plot @pair

set lmargin at screen 0.74
set rmargin at screen 0.98
set key at screen 0.86, 1 - 50.0 / height
set xrange [4 : 256 * 1024]
set xtics ("16K" 16, "256K" 256, "4M" 4 * 1024, "64M" 64 * 1024)
set xlabel "memory"
first = ENCODER; first_name = "encoder"; second = DECODER; second_name = "decoder"
plot @pair
unset multiplot
