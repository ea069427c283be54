// expect: false
// args: --entry third --check division-by-zero
struct link { struct link *next; int weight; };

int third(const struct link *first) {
  if (!first->next || !first->next->next) return 0;
  return 100 / (first->next->next->weight == 77 ? 0 : 1);
}
