// Once a mask has been shifted out, nothing is left of it.
module mask(input [7:0] distance);
  wire [7:0] mask = 8'hff << distance;
  wire [7:0] sum = (mask << distance) + mask;
  always @* assert(mask > 0 || sum == 0);
endmodule
