package api

import "time"

// RequestReport is the reply of GET /api/v1/reports/requests, newest first.
type RequestReport struct {
	// Notes say what it lacks.
	Notes    []string  `json:"notes"`
	Requests []Request `json:"requests"`
}

// Entitlements is the reply of GET /api/v1/reports/entitlements.
type Entitlements struct {
	Offers []OfferRights `json:"offers"`
	People []PersonRoles `json:"people"`
}

// OfferRights names the groups that may do each thing with an offer, at one identity provider.
type OfferRights struct {
	Offer            string `json:"offer"`
	IdentityProvider string `json:"identity_provider"`
	// Role may have * for its account. AccountIDs are those that it reaches now.
	Role       string   `json:"role"`
	AccountIDs []string `json:"account_ids"`
	Scope      string   `json:"scope"`

	Askers     []string `json:"askers"`
	BreakGlass []string `json:"break_glass"`
	Approvers  []string `json:"approvers"`
	Issuers    []string `json:"issuers"`
	// AlsoIn, if set, has the operator groups, one of which its issuers must be in too. So must
	// its approvers, if OperatorsApprove.
	AlsoIn           []string `json:"also_in,omitempty"`
	OperatorsApprove bool     `json:"operators_approve"`
	Approvals        int      `json:"approvals"`
	HookMayApprove   bool     `json:"hook_may_approve"`
}

// PersonRoles is the roles that a person's last sign-in gave them, and those that chains lead to from these.
type PersonRoles struct {
	Person           string    `json:"person"`
	IdentityProvider string    `json:"identity_provider"`
	LastSignIn       time.Time `json:"last_sign_in"`
	Roles            []RoleUse `json:"roles"`
	Suspended        bool      `json:"suspended,omitempty"`
	// RolesUnknown means that their last sign-in was before rolefob kept roles.
	RolesUnknown bool `json:"roles_unknown,omitempty"`
}

// RoleUse is a role that a person holds.
type RoleUse struct {
	Role        string `json:"role"`
	AccountID   string `json:"account_id"`
	AccountName string `json:"account_name"`
	Via         string `json:"via,omitempty"`
	// LastUsed is zero if rolefob knows of no session in the role, or through it.
	LastUsed time.Time `json:"last_used,omitzero"`
}
