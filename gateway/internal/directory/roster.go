package directory

import (
	"fmt"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
)

// ImportPosition takes a roster's position, which has passed [CheckPosition],
// for a user of this system. One without a time is where its user is stationed,
// and never replaces a reported one. None shows that the feed is alive. The
// remark is nil if the position serves as it stands.
func (d *Directory) ImportPosition(id mcid.ID, p *adhocv1.Position) *adminv1.PositionRemark {
	d.mu.Lock()
	defer d.mu.Unlock()
	var in [1]incoming
	d.lookUp([]*adhocv1.Position{p}, in[:], func(*adhocv1.Position) slot { return d.ensure(id) })
	now := d.feed.moment(d.now())
	remark, use := d.rules.weigh(p, now.wall), d.applyFix(in[0], p, now, true)
	d.wakeForExpiries()
	switch {
	case use == unused && remark.GetUse() != notTaken && p.GetFixTime() == nil:
		return remarkOf(notTaken, "a position without a fix_time never replaces one that the user has reported")
	case use == unused && remark.GetUse() != notTaken:
		return remarkOf(notTaken, "the gateway has a later position of the user")
	case use == partly && remark == nil:
		return remarkOf(doubted, "the user is in a session by a position from before the restart, "+
			"and one without a fix_time takes nobody out")
	}
	return remark
}

// WeighPosition returns the remark that ImportPosition would make for a user of whom nothing is known.
func (d *Directory) WeighPosition(p *adhocv1.Position) *adminv1.PositionRemark {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.rules.weigh(p, d.now().UnixNano())
}

const (
	notTaken = adminv1.PositionUse_POSITION_USE_IGNORED
	doubted  = adminv1.PositionUse_POSITION_USE_DOUBTFUL
	tooOld   = adminv1.PositionUse_POSITION_USE_OLD
)

func (r *rules) weigh(p *adhocv1.Position, now int64) *adminv1.PositionRemark {
	taken := now
	if p.GetFixTime() != nil {
		taken = deviceTime(p.GetFixTime(), now)
	}
	switch {
	case p.GetLatitude() == 0 && p.GetLongitude() == 0:
		return remarkOf(notTaken, "0,0 is no fix")
	case p.GetAccuracyMeters() > r.maxError:
		return remarkOf(doubted, fmt.Sprintf("the accuracy is worse than policy.position_max_error, which is %g m", r.maxError))
	case taken-now > maxSkew:
		return remarkOf(doubted, "the fix_time is in the future; check its zone")
	case time.Duration(now-taken) >= r.maxAge:
		return remarkOf(tooOld, fmt.Sprintf("the fix_time is longer ago than policy.position_max_age, which is %s", r.maxAge))
	}
	return nil
}

func remarkOf(use adminv1.PositionUse, reason string) *adminv1.PositionRemark {
	return &adminv1.PositionRemark{Use: use, Reason: reason}
}
