package selflearning

import (
	"testing"

	"ndnfwd/internal/base/quota"
)

func TestASourceCannotEarnAnothersRelease(t *testing.T) {
	l := &Learner{penalties: []*penalty{{owner: quota.Named("once")}}}
	for range maxPenalties - 1 {
		l.penalties = append(l.penalties, &penalty{owner: quota.Named("often")})
	}
	if l.mostDispensable() != l.penalties[1] {
		t.Error("the penalty to lift is not the oldest of the source that has most")
	}
}
