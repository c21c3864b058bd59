_target_: parts.coin_flips
