//! Barriers that order nothing.

use super::*;

#[test]
fn only_barriers_that_never_order_anything_are_listed() {
    isolated(&[("MOFETTE_CHECKS", "excess-barriers")], || {
        let mut rig = Rig::new();
        for round in 0..3 {
            let [first, second] = [(); 2].map(|()| rig.buffer(64));
            rig.run(|commands| {
                rig.barrier(commands, SHADER_WRITE, SHADER_READ);
                rig.fill_all(commands, &first);
                rig.barrier(commands, TRANSFER_WRITE, TRANSFER_READ);
                rig.barrier(commands, EVERYTHING, EVERYTHING);
                rig.read_all(commands, &first);
                rig.fill_all(commands, &second);
                // These two are a chain, and are needed in one round only.
                rig.barrier(commands, TRANSFER_WRITE, SHADER_READ);
                rig.barrier(commands, SHADER_READ, TRANSFER_READ);
                (round == 1).then(|| rig.read_all(commands, &second));
                rig.barrier(commands, TRANSFER_WRITE, Side(Stage::HOST, Access::HOST_READ));
            });
        }
        let (messages, _) = rig.close();
        let listed = Vec::from_iter(messages.iter().filter(|it| it.is("MOFETTE-excess-barrier")).map(|it| &it.text));
        assert_eq!(listed.len(), 2, "{listed:#?}");
        assert!(listed[0].contains("ran 3 time(s) and ordered no two accesses: SHADER_WRITE in COMPUTE_SHADER before"));
        assert!(listed[1].contains("in ALL_COMMANDS before"));
    });
}
