// The REST API's messages, as far as the console reads them. 64-bit numbers and times are strings.

/**
 * @typedef {object} Status
 * @property {string} system
 * @property {string} version
 * @property {boolean} ready
 * @property {string} state
 * @property {{attached: boolean, complete: boolean, position_feed_dead: boolean}} [server]
 * @property {Partner[]} partners
 * @property {number} user_count
 * @property {string} certificate_expire_time
 * @property {string} certificate_error
 * @property {string} reload_error
 * @property {string} caller
 * @property {boolean} operator
 * @property {boolean} positions_hidden
 * @property {string} [token_expire_time]
 * @property {string} now_time
 * @property {Trouble[]} troubles
 * @property {{recording: boolean, size_bytes: string, gap_count: number}} [history]
 */

/**
 * @typedef {object} Partner
 * @property {string} system
 * @property {string[]} domains
 * @property {boolean} up
 * @property {boolean} in_sync
 * @property {number} owed_sessions
 * @property {string} address
 * @property {string} error
 * @property {string} [heard_time]
 * @property {string} [certificate_expire_time]
 */

/**
 * @typedef {object} Session
 * @property {string} session_id
 * @property {string} title
 * @property {string} [as_of_time]
 * @property {string} group_id
 * @property {string} service
 * @property {boolean} alert
 * @property {string} call_type
 * @property {number} priority
 * @property {string} initiator
 * @property {string} primary
 * @property {string} role
 * @property {string} state
 * @property {string} start_time
 * @property {string} [release_time]
 * @property {string} release_reason
 * @property {string} criteria_version
 * @property {Criteria} [criteria]
 * @property {boolean} no_match
 * @property {string} alert_session_id
 * @property {Counts} counts
 * @property {SessionSystem[]} systems
 * @property {boolean} stale
 * @property {boolean} server_decides
 * @property {Gap[]} gaps
 */

/**
 * @typedef {object} Participant
 * @property {string} user
 * @property {string} system
 * @property {string} state
 * @property {string} reason
 * @property {string} obstacle
 * @property {string} obstacle_detail
 * @property {string} functional_alias
 * @property {string} marked_by
 * @property {string} [update_time]
 * @property {Position} [position]
 * @property {boolean} position_stale
 */

/**
 * @typedef {object} Explanation
 * @property {string} summary
 * @property {Participant} participant
 * @property {number} [position_age_seconds]
 */

/**
 * @typedef {object} Message An Event of the API: a name that the browser has taken.
 * @property {string} cursor
 * @property {string} event_time
 * @property {string} session_id
 * @property {string} type
 * @property {Party} from
 * @property {Party} to
 * @property {string} clause
 * @property {string[]} users
 * @property {number} user_count
 * @property {string} actor
 * @property {string} detail
 */

/**
 * @typedef {object} Criteria
 * @property {Area[]} areas
 * @property {{key: string, values: string[]}[]} attributes
 * @property {string[]} functional_aliases
 * @property {string[]} labels
 * @property {string[]} systems
 * @property {string} text
 */

/**
 * @typedef {object} SystemResult
 * @property {string} system
 * @property {boolean} pending
 * @property {Refusal} [refusal]
 * @property {string} accepted_version
 * @property {number} match_count
 * @property {string[]} unknown_labels
 * @property {Criteria} [narrowed_criteria]
 */

/**
 * @typedef {object} UserFacts
 * @property {User} user
 * @property {string} system
 * @property {boolean} known
 * @property {boolean} position_stale
 * @property {{count: number, arrival_time: string, detail: string}[]} set_aside
 * @property {string} clock_remark
 */

/**
 * @typedef {object} Report
 * @property {Session} session
 * @property {{reached: number, missed: number, not_known: number, median_time_to_join?: string, longest_time_to_join?: string}} totals
 * @property {{user: string, reach: string, cause: string}[]} users
 * @property {{system: string, cause: string}[]} shortfalls
 */

/**
 * @typedef {object} Preview
 * @property {Criteria} resulting_criteria
 * @property {SystemPreview[]} systems
 * @property {{user: string, effect: string, position?: Position}[]} users
 * @property {string[]} area_warnings
 * @property {string[]} warnings
 */

/**
 * @typedef {object} BaseMap
 * @property {string} url
 * @property {boolean} served
 * @property {string} attribution
 * @property {number[]} [bounds]
 * @property {number[]} [levels] The coarsest and the finest that a file has.
 * @property {string} [version]
 * @property {string} [error]
 */

/**
 * @typedef {Pick<Criteria, "attributes" | "functional_aliases"> & {user: string, rights?: {granted: string[]}}} Profile
 * @typedef {{profile: Profile, position?: Position}} User
 * @typedef {Point & {accuracy_meters: number, fix_time?: string}} Position
 * @typedef {{joined: number, asked: number, waiting: number, withheld: number}} Counts
 * @typedef {{system: string, result?: SystemResult, stale: boolean, counts: Counts}} SessionSystem
 * @typedef {{start_time?: string, end_time?: string, cause: string}} Gap
 * @typedef {{kind: string, system: string, detail: string, start_time: string}} Trouble
 * @typedef {{system: string, kind: string}} Party
 * @typedef {{latitude: number, longitude: number}} Point
 * @typedef {Point & {radius_meters: number}} Circle
 * @typedef {{circle?: Circle, polygon?: {rings: {coordinates: number[]}[]}, geojson?: string}} Area
 * @typedef {{message: string}} Refusal
 * @typedef {{user: string, refusal: Refusal}} RefusedUser
 * @typedef {{user: string, detail: string}} ObstructedUser
 * @typedef {{result: SystemResult, add_count: number, add: string[], remove_count: number, remove: string[]}} SystemPreview
 */

export {};
