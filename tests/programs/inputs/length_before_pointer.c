// expect: false
// args: --entry largest --check bounds
// says: `values` points to `n` elements of type `int`
int largest(int n, const int values[n]) {
  int best = 0;
  for (int i = 0; i <= n && n > 2; i++)
    if (values[i] > best) best = values[i];
  return best;
}
