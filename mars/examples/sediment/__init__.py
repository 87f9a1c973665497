"""Sand dunes in a channel: a flow kernel and a sediment kernel, and the same model as one program."""
