//! Edits to the list of materials, and to who uses them.

use std::cell::Cell;

use shardlight_components::authored::slot::Meaning;

use super::change::{Change, Outcome};
use super::structure::check_name;

impl Change<'_> {
    pub(super) fn assign_material(&mut self, material: &str) -> Outcome {
        for name in self.session.selection() {
            self.update_entity(name, |data| {
                if let Some(mesh) = &mut data.mesh {
                    (mesh.material, mesh.materials) = (Some(material.into()), Default::default());
                }
                data.fracture.iter_mut().for_each(|fracture| fracture.material = Some(material.into()));
            })?;
        }
        Ok(format!("Assign {material}"))
    }

    fn own_material(&self, name: &str) -> Result<usize, String> {
        self.draft.header.materials.get_index_of(name).ok_or_else(|| format!("`{name}` belongs to a referenced scene."))
    }

    pub(super) fn rename_material(&mut self, old: &str, new: &str) -> Outcome {
        let position = self.own_material(old)?;
        if new != old {
            check_name(new, self.material(new).is_some())?;
            self.respell_names(
                |_| false,
                |meaning, name| (meaning == Meaning::Material && name == old).then(|| new.into()),
            )?;
            self.draft.header_mut().materials.replace_index(position, new.into()).ok();
        }
        Ok(format!("Rename {old}"))
    }

    pub(super) fn delete_material(&mut self, name: &str) -> Outcome {
        let (position, uses) = (self.own_material(name)?, Cell::new(0));
        let count = |meaning, own: &str| {
            uses.set(uses.get() + usize::from(meaning == Meaning::Material && own == name));
            None
        };
        self.respell_names(|_| false, count)?;
        if uses.get() > 0 {
            let times = if uses.get() == 1 { "once".into() } else { format!("{} times", uses.get()) };
            return Err(format!("`{name}` is still used {times}. Give those meshes another material first."));
        }
        self.draft.header_mut().materials.shift_remove_index(position);
        Ok(format!("Delete {name}"))
    }
}
