package admin

import (
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

// budget returns a partner's budget, or for this system the gateway's.
func budget(r adhoc.Reader, system mcid.System) *adminv1.Budget {
	b := r.Budget(system)
	return &adminv1.Budget{Matches: allowance(b.Matches), Rows: allowance(b.Rows), Vertices: allowance(b.Vertices)}
}

func allowance(a adhoc.Allowance) *adminv1.Allowance {
	return &adminv1.Allowance{Used: int64(a.Used), Limit: int64(a.Limit)}
}
