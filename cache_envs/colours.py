"""The colours of pictures and charts: Okabe and Ito's, made for colour-blind readers."""

BLUE, VERMILION, GREEN, SKY = "#0072B2", "#D55E00", "#009E73", "#56B4E9"
ORANGE, PURPLE, BLACK = "#E69F00", "#CC79A7", "#000000"
GREY, PALE = "#777777", "#DDDDDD"
