//! A deposit or a withdrawal as commands print it.

use crosstie_messaging::{History, Next, Report, Status, Wait};
use serde_json::json;

use super::events::Crossing;

pub(super) fn report(
    l2: u64,
    history: &History,
    Status { name, reason, next, .. }: &Status,
) -> Report {
    let why = reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
    match Crossing::begun_in(history) {
        Crossing::Deposit(deposit) => Report {
            section: "deposits",
            line: format!("deposit {} to {l2}: {name}{why}", deposit.hash()),
            document: json!({ "hash": deposit.hash(), "chainId": l2, "stage": name }),
        },
        Crossing::Withdrawal(withdrawal) => {
            let (hash, matures) = (
                withdrawal.hash(),
                if let Next::Wait(Wait { until, .. }) = next { *until } else { None },
            );
            let until = matures
                .map(|at| format!(" until the L1's clock reads {at} or later"))
                .unwrap_or_default();
            Report {
                section: "withdrawals",
                line: format!("withdrawal {hash} from {l2}: {name}{until}{why}"),
                document: json!({ "hash": hash, "chainId": l2, "stage": name, "maturesAt": matures, "reason": reason }),
            }
        }
    }
}
