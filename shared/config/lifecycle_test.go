package config

import (
	"testing"
	"time"
)

func TestDailyResetComesOnceADayAcrossDST(t *testing.T) {
	zone, err := time.LoadLocation("America/New_York")
	if err != nil {
		t.Fatal(err)
	}
	start := time.Date(2026, 1, 1, 0, 30, 0, 0, zone)
	for _, hour := range []int{0, 1, 2, 4, 23} {
		resets := 0
		for last := start; last.Before(start.AddDate(1, 0, 0)); last = last.Add(30 * time.Minute) {
			now := last.Add(30 * time.Minute)
			if !(Reset{Daily: true, AtHour: hour}).Expired(last, now, zone) {
				continue
			}
			resets++
			if skipped := hour == 2 && last.Hour() == 1; now.Minute() != 0 || now.Hour() != hour && !skipped {
				t.Errorf("atHour %d reset at %s", hour, now)
			}
		}
		if resets != 365 {
			t.Errorf("atHour %d gave %d resets in a year", hour, resets)
		}
	}
}
