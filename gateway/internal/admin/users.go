package admin

import (
	"cmp"
	"context"
	"fmt"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/directory"
)

// ListUsers implements AdminService.
func (s *Service) ListUsers(_ context.Context, req *adminv1.ListUsersRequest) (*adminv1.ListUsersResponse, error) {
	size, after, err := userPage(req)
	if err != nil {
		return nil, err
	}
	response := &adminv1.ListUsersResponse{Users: s.engine.Directory.List(after, size+1)}
	if len(response.Users) > size {
		response.Users = response.Users[:size]
		response.NextPageToken = pageToken(response.Users[size-1].GetProfile().GetUser())
	}
	return response, nil
}

// ImportUsers implements AdminService.
func (s *Service) ImportUsers(ctx context.Context, req *adminv1.ImportUsersRequest) (*adminv1.ImportUsersResponse, error) {
	response := &adminv1.ImportUsersResponse{}
	var profiles []*adhocv1.Profile
	for i, user := range req.GetUsers() {
		profile, err := s.engine.CheckProfile(user.GetProfile())
		if position := user.GetPosition(); err == nil && position != nil {
			err = checkPosition(profile, position)
		}
		if profiles = append(profiles, profile); err != nil {
			response.Refused = append(response.Refused, adhoc.RefusedRecord(i, err))
		}
	}
	if len(response.Refused) > 0 {
		return response, nil
	}
	if !req.GetValidateOnly() {
		if err := s.engine.UpdateProfiles(ctx, profiles, nil); err != nil {
			return nil, err
		}
	}
	for i, user := range req.GetUsers() {
		if position := user.GetPosition(); position != nil {
			if use, reason := s.importPosition(position, req.GetValidateOnly()); reason != "" {
				remark := &adminv1.PositionRemark{Index: int32(i), Use: use, Reason: reason}
				response.PositionRemarks = append(response.PositionRemarks, remark)
			}
		}
	}
	return response, nil
}

// importPosition gives a reason if a position will not serve as it stands.
func (s *Service) importPosition(p *adhocv1.Position, validateOnly bool) (_ adminv1.PositionUse, reason string) {
	if p.GetLatitude() == 0 && p.GetLongitude() == 0 {
		return adminv1.PositionUse_POSITION_USE_IGNORED, "0,0 is no fix"
	}
	terms := s.engine.Terms()
	use, reason := weigh(p, &terms.Config().Policy, time.Now())
	if validateOnly {
		return use, reason
	}
	switch _, ignored := s.engine.Directory.ImportPositions([]*adhocv1.Position{p}, terms.Ours); {
	case ignored == 0:
		return use, reason
	case p.GetFixTime() == nil:
		reason = "a position without a fix_time never replaces one that the user has reported"
	default:
		reason = "the gateway has a later position of the user"
	}
	return adminv1.PositionUse_POSITION_USE_IGNORED, reason
}

// weigh says what speaks against a position by itself.
func weigh(p *adhocv1.Position, policy *config.Policy, now time.Time) (_ adminv1.PositionUse, reason string) {
	var age time.Duration
	if p.GetFixTime() != nil {
		age = now.Sub(p.GetFixTime().AsTime())
	}
	switch {
	case p.GetAccuracyMeters() > float64(policy.PositionMaxError):
		return adminv1.PositionUse_POSITION_USE_DOUBTFUL,
			fmt.Sprintf("the accuracy is worse than policy.position_max_error, which is %g m", policy.PositionMaxError)
	case age < -time.Minute:
		return adminv1.PositionUse_POSITION_USE_DOUBTFUL, "the fix_time is in the future; check its zone"
	case age > policy.PositionMaxAge:
		return adminv1.PositionUse_POSITION_USE_OLD,
			fmt.Sprintf("the fix_time is longer ago than policy.position_max_age, which is %s", policy.PositionMaxAge)
	}
	return adminv1.PositionUse_POSITION_USE_UNSPECIFIED, ""
}

// checkPosition checks the position that goes with a profile, and need not name its user again.
func checkPosition(profile *adhocv1.Profile, position *adhocv1.Position) error {
	position.User = cmp.Or(position.GetUser(), profile.GetUser())
	if user, err := mcid.Parse(position.GetUser()); err == nil && criteria.VisibleID(string(user)) != profile.GetUser() {
		return refusal.New(refusal.Invalid, "the profile is that of %s, and the position that of %s", profile.GetUser(), user)
	}
	return directory.CheckPosition(position)
}
