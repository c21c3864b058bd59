"""Zheng, Fan and Lv (arXiv:1605.03306): the diabetes data, Tables 5 and 6, and the claims."""
