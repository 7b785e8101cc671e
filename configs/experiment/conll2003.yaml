# @package _global_
defaults:
  - override /data: conll2003
