x = <<300 ->>1 # error: more than 200 operations deep
