"""What only one paper needs. Studies name these parts by `_target_`; nothing imports them."""
