"""Kernels of the operators whose order is a signal.

The Grünwald-Letnikov types are those of Valério and Sá da Costa (2010) and of Malesza and Macias
(2016). With the weights w_0 = 1, w_k(a) = w_(k-1)(a) (k - 1 - a) / k, each is a sum of
h^-a w_k(a) x_(n-k), in which a is the present order a_n (type A), the order a_(n-k) of the sample
(type B) or the order a_k of the lag (type C). D and E invert A and B of the opposite order.
"""
