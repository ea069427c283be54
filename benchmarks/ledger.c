// Two inputs must fit each other: only 5000011 deposits and 2000003 withdrawals fail.
extern int __VERIFIER_nondet_int(void);
extern void abort(void);
void reach_error(void) { abort(); }

struct account { int balance, entries; };

static void book(struct account *account, int amount) {
  account->balance += amount;
  account->entries++;
}

int main(void) {
  int deposits = __VERIFIER_nondet_int();
  int withdrawals = __VERIFIER_nondet_int();
  if (deposits > 100000000 || withdrawals > 100000000) return 0;
  struct account account = {0, 0};
  for (int i = 0; i < deposits; i++) book(&account, 5);
  for (int i = 0; i < withdrawals; i++) book(&account, -2);
  if (account.entries == 7000014 && account.balance == 21000049) reach_error();
  return 0;
}
