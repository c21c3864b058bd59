# @package _global_
defaults:
  - override /design: coin_flips
  - override /signal: scattered

p: 200
replicates: 20
methods: [hard_swap, elastic_net, screening, screening_5]
measures: [pe, size, wrong_signs]
ridge: {tuning: none}
method:
  screening_5: {like: screening, tune: null, size: 5}
measure:
  wrong_signs: {_target_: parts.wrong_signs}
settings:
  - snr=0.5,2,8
