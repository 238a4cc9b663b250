x = <<65 (>>1<<65 )>> # error: nested more than 64 levels
